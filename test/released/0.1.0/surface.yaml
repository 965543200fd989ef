commands:
  demo:
    --duration: [Store 20.0]
    --plot: [Store out/demo.png]
    positional: []
  mhe-ros:
    --version: [Version ==SUPPRESS==]
    positional: [command]
  paper:
    --json: [StoreTrue False]
    --output: [Store None]
    --seed: [Store 0]
    positional: []
  replay:
    --msg-path: ['Append []']
    --output: [Store None]
    --param: ['Append []']
    --params: ['Append []']
    --plot: [Store None]
    --save-calibration: [Store None]
    -p: ['Append []']
    positional: [log]
  simulate:
    --duration: [Store 60.0]
    --param: ['Append []']
    --storage: [Store mcap, mcap, sqlite3]
    -p: ['Append []']
    positional: [folder]
  smooth:
    --msg-path: ['Append []']
    --output: [Store None]
    --param: ['Append []']
    --params: ['Append []']
    --plot: [Store None]
    --save-calibration: [Store None]
    -p: ['Append []']
    positional: [log]
exports:
  mhe_ros: [Config, Estimate, Estimator, MheError, Motion, Sensor]
  mhe_ros.cli: [main]
  mhe_ros.estimator: [Config, Estimate, Estimator, Fields, HorizonView, Motion, MotionCalibration,
    Ray, Report, Sensor, SensorCalibration, Smoothed, Smoother, SystematicError, config_from_parameters]
  mhe_ros.logs: [read_landmarks, read_parameters]
  mhe_ros.sim: [Simulator, SimulatorConfig, Tick]
  mhe_ros.solver: [Model, Options, Problem, ResidualModel, RollingEstimator, Solution, Solver,
    StateEstimate, Status]
  mhe_ros.solver.mpi: [MpiSolver]
homes: {Config: mhe_ros.estimator.config, Estimate: mhe_ros.estimator.results, Estimator: mhe_ros.estimator.estimator,
  Fields: mhe_ros.estimator.config, HorizonView: mhe_ros.estimator.results, MheError: mhe_ros.errors,
  Model: mhe_ros.solver.model, Motion: mhe_ros.estimator.config, MotionCalibration: mhe_ros.estimator.config,
  MpiSolver: mhe_ros.solver.mpi, Options: mhe_ros.solver.options, Problem: mhe_ros.solver.problem,
  Ray: mhe_ros.estimator.results, Report: mhe_ros.estimator.results, ResidualModel: mhe_ros.solver.model,
  RollingEstimator: mhe_ros.solver.rolling, Sensor: mhe_ros.estimator.config, SensorCalibration: mhe_ros.estimator.config,
  Simulator: mhe_ros.sim.simulator, SimulatorConfig: mhe_ros.sim.config, Smoothed: mhe_ros.estimator.smoother,
  Smoother: mhe_ros.estimator.smoother, Solution: mhe_ros.solver.problem, Solver: mhe_ros.solver.solver,
  StateEstimate: mhe_ros.solver.rolling, Status: mhe_ros.solver.status, SystematicError: mhe_ros.estimator.calibration,
  Tick: mhe_ros.sim.simulator, config_from_parameters: mhe_ros.estimator.parameters, main: mhe_ros.cli.main,
  read_landmarks: mhe_ros.logs.maps, read_parameters: mhe_ros.logs.parameter_files}
parameters:
  mhe_node: {base_frame_id: '', calibrate: 'True', calibration_output: '', global_frame_id: map,
    horizon: '25', initial_pose: None, initial_sigma: '(0.1, 0.1, 0.1)', landmarks_file: '',
    motion.calibration.command_delay: '0.0', motion.calibration.command_delay_sigma: None, motion.calibration.speed_scale: '0.0',
    motion.calibration.speed_scale_sigma: '0.05', motion.calibration.travel_angle: '0.0', motion.calibration.travel_angle_sigma: '0.05',
    motion.calibration.turn_bias: '0.0', motion.calibration.turn_bias_sigma: '0.005', motion.calibration.turn_scale: '0.0',
    motion.calibration.turn_scale_sigma: '0.05', motion.calibration.turn_slip: '0.0', motion.calibration.turn_slip_sigma: '0.05',
    motion.forward_noise: '0.02', motion.lateral_noise: '0.01', motion.source: odom, motion.timeout: '0.5',
    motion.topic: '', motion.turn_noise: '0.03', odom_frame_id: '', outlier_threshold: '3.0',
    rate: '20.0', relocalize: 'True', sensor.bearing_sigma: '0.035', sensor.calibration.bearing_scale: '0.0',
    sensor.calibration.bearing_scale_sigma: None, sensor.calibration.delay: '0.0', sensor.calibration.delay_sigma: '0.1',
    sensor.calibration.depth_share: '0.0', sensor.calibration.depth_share_sigma: None, sensor.calibration.forward_offset: '0.0',
    sensor.calibration.forward_offset_sigma: '0.05', sensor.calibration.range_offset: '0.0',
    sensor.calibration.range_offset_sigma: '0.1', sensor.calibration.range_scale: '0.0', sensor.calibration.range_scale_sigma: '0.05',
    sensor.calibration.yaw: '0.0', sensor.calibration.yaw_sigma: '0.02', sensor.camera: 'False',
    sensor.fields.bearing: '', sensor.fields.id: id, sensor.fields.items: '', sensor.fields.position: '',
    sensor.fields.range: '', sensor.model: onboard, sensor.pose: None, sensor.range_sigma: '0.1',
    sensor.topic: observations, sensor.type: sensor_msgs/msg/PointCloud2, sensors: '[''sensor'']',
    solver: dsqp, stage_period: '0.2', sub_windows: '0', tf_broadcast: 'True', transform_tolerance: '1.0'}
  simulator_node: {dropouts: '0.0', errors.bearing_scale: '0.0', errors.command_delay: '0.0',
    errors.delay: '0.0', errors.depth_share: '0.0', errors.forward_offset: '0.0', errors.range_offset: '0.0',
    errors.range_scale: '0.0', errors.speed_scale: '0.0', errors.travel_angle: '0.0', errors.turn_bias: '0.0',
    errors.turn_scale: '0.0', errors.turn_slip: '0.0', errors.yaw: '0.0', field_of_view: '2.4',
    follow_cmd_vel: 'False', latency: '0.0', max_range: '5.0', noise_scale: '1.0', observation_rate: None,
    odometry_rate: '50.0', scenario: landmarks, seed: '0', wrong_ids: '0.0'}
things:
  Config:
    attributes: [base_frame_id, calibrate, calibration_output, global_frame_id, horizon, initial_pose,
      initial_sigma, landmarks_file, motion, odom_frame_id, outlier_threshold, rate, relocalize,
      sensors, solver, stage_period, sub_windows, tf_broadcast, transform_tolerance]
    calls:
      __init__: ['*', rate=20.0, horizon=25, stage_period=0.2, sub_windows=0, solver='dsqp',
        landmarks_file='', initial_pose=None, 'initial_sigma=(0.1, 0.1, 0.1)', calibrate=True,
        calibration_output='', outlier_threshold=3.0, relocalize=True, global_frame_id='map',
        odom_frame_id='', base_frame_id='', tf_broadcast=True, transform_tolerance=1.0, motion=<factory>,
        sensors=…]
    fields: [rate, horizon, stage_period, sub_windows, solver, landmarks_file, initial_pose,
      initial_sigma, calibrate, calibration_output, outlier_threshold, relocalize, global_frame_id,
      odom_frame_id, base_frame_id, tf_broadcast, transform_tolerance, motion, sensors]
  Estimate:
    attributes: [covariance, pose, t]
    bases: [tuple]
    calls:
      __init__: [t, pose, covariance]
    unpacks to: [t, pose, covariance]
  Estimator:
    attributes: [config, landmarks]
    calls:
      __init__: [landmarks, config=None]
      add_observations: [t, observations, sensor=None]
      add_odometry: [t, x, y, yaw]
      add_velocity: [t, v, omega, '*', hold=None]
      horizon: []
      odometry_pose: [t]
      relocalize: []
      report: []
      reset: []
      set_pose: [t, pose, covariance=None]
      set_sensor_pose: [pose, sensor=None]
      update: [now]
      velocity: [t]
  Fields:
    attributes: [bearing, id, items, position, range]
    calls:
      __init__: ['*', items='', id='id', range='', bearing='', position='']
    fields: [items, id, range, bearing, position]
  HorizonView:
    attributes: [boundaries, poses, rays, times]
    calls:
      __init__: [times, poses, boundaries, rays]
    fields: [times, poses, boundaries, rays]
  MheError:
    bases: [ValueError, Exception, BaseException]
  Model:
    attributes: [constants, dynamics, residual, sizes]
    bases: [ResidualModel]
    calls:
      __init__: [f, h, measurement_sigma, '*', input_sigma=None, process_sigma=None, angles=()]
      symbols: []
  Motion:
    attributes: [calibration, forward_noise, lateral_noise, source, timeout, topic, turn_noise]
    calls:
      __init__: ['*', source='odom', topic='', forward_noise=0.02, lateral_noise=0.01, turn_noise=0.03,
        timeout=0.5, calibration=<factory>]
    fields: [source, topic, forward_noise, lateral_noise, turn_noise, timeout, calibration]
  MotionCalibration:
    attributes: [command_delay, command_delay_sigma, speed_scale, speed_scale_sigma, travel_angle,
      travel_angle_sigma, turn_bias, turn_bias_sigma, turn_scale, turn_scale_sigma, turn_slip,
      turn_slip_sigma]
    calls:
      __init__: ['*', speed_scale=0.0, speed_scale_sigma=0.05, turn_scale=0.0, turn_scale_sigma=0.05,
        turn_bias=0.0, turn_bias_sigma=0.005, turn_slip=0.0, turn_slip_sigma=0.05, travel_angle=0.0,
        travel_angle_sigma=0.05, command_delay=0.0, command_delay_sigma=None]
    fields: [speed_scale, speed_scale_sigma, turn_scale, turn_scale_sigma, turn_bias, turn_bias_sigma,
      turn_slip, turn_slip_sigma, travel_angle, travel_angle_sigma, command_delay, command_delay_sigma]
  MpiSolver:
    bases: [Solver]
    calls:
      __init__: [model, options=None, communicator=None]
      covariances: [problem, solution]
      solve: [problem, guess=None]
  Options:
    attributes: [algorithm, damping, hessian, local_rho, local_solver, max_iterations, outlier_threshold,
      predictor, predictor_tolerance, qp, rho, safeguard, sub_windows, threads, tolerance]
    calls:
      __init__: [algorithm='dsqp', sub_windows=0, tolerance=1e-09, max_iterations=50, hessian='gauss_newton',
        damping=0.0, safeguard=True, rho=None, predictor='corrected', predictor_tolerance=0.01,
        local_solver='compiled', qp='compiled', outlier_threshold=inf, threads=0]
      as_printed: [algorithm, '**changes']
      window_count: [length]
    fields: [algorithm, sub_windows, tolerance, max_iterations, hessian, damping, safeguard,
      rho, predictor, predictor_tolerance, local_solver, qp, outlier_threshold, threads]
  Problem:
    attributes: [first_measurement, inputs, length, measurements, prior_information, prior_mean,
      sizes]
    calls:
      __init__: [model, inputs, measurements, prior_mean, prior_covariance, '*', stages=None]
  Ray:
    attributes: [believed, end, start]
    bases: [tuple]
    calls:
      __init__: [start, end, believed]
    unpacks to: [start, end, believed]
  Report:
    attributes: [calibration, contradicted, cost, dropped, iterations, located, median_residuals,
      motion_silent, moved_landmarks, relocalizations, status]
    calls:
      __init__: [located, contradicted, motion_silent, status, iterations, cost, dropped, relocalizations,
        moved_landmarks, median_residuals, calibration]
    fields: [located, contradicted, motion_silent, status, iterations, cost, dropped, relocalizations,
      moved_landmarks, median_residuals, calibration]
  ResidualModel:
    attributes: [constants, dynamics, residual, sizes]
    calls:
      __init__: [dynamics, residual, constants=()]
      symbols: []
  RollingEstimator:
    attributes: [states]
    calls:
      __init__: [model, prior_mean, prior_covariance, horizon=25, options=None]
      update: [y, u=None]
  Sensor:
    attributes: [bearing_sigma, calibration, camera, fields, model, name, pose, range_sigma,
      topic, type]
    calls:
      __init__: ['*', name='sensor', topic='observations', type='sensor_msgs/msg/PointCloud2',
        model='onboard', pose=None, range_sigma=0.1, bearing_sigma=0.035, camera=False, fields=<factory>,
        calibration=<factory>]
    fields: [name, topic, type, model, pose, range_sigma, bearing_sigma, camera, fields, calibration]
  SensorCalibration:
    attributes: [bearing_scale, bearing_scale_sigma, delay, delay_sigma, depth_share, depth_share_sigma,
      forward_offset, forward_offset_sigma, range_offset, range_offset_sigma, range_scale, range_scale_sigma,
      yaw, yaw_sigma]
    calls:
      __init__: ['*', range_scale=0.0, range_scale_sigma=0.05, range_offset=0.0, range_offset_sigma=0.1,
        yaw=0.0, yaw_sigma=0.02, forward_offset=0.0, forward_offset_sigma=0.05, delay=0.0, delay_sigma=0.1,
        depth_share=0.0, depth_share_sigma=None, bearing_scale=0.0, bearing_scale_sigma=None]
    fields: [range_scale, range_scale_sigma, range_offset, range_offset_sigma, yaw, yaw_sigma,
      forward_offset, forward_offset_sigma, delay, delay_sigma, depth_share, depth_share_sigma,
      bearing_scale, bearing_scale_sigma]
  Simulator:
    attributes: [config, landmarks, period, time, truth]
    calls:
      __init__: [config=None]
      command: [speed, turn_rate]
      estimator_parameters: []
      run: [duration]
      step: []
  SimulatorConfig:
    attributes: [dropouts, errors, field_of_view, follow_cmd_vel, latency, max_range, noise_scale,
      observation_rate, odometry_rate, scenario, seed, wrong_ids]
    calls:
      __init__: ['*', scenario='landmarks', seed=0, follow_cmd_vel=False, odometry_rate=50.0,
        observation_rate=None, noise_scale=1.0, field_of_view=2.4, max_range=5.0, latency=0.0,
        dropouts=0.0, wrong_ids=0.0, errors=<factory>]
      from_parameters: [values]
    fields: [scenario, seed, follow_cmd_vel, odometry_rate, observation_rate, noise_scale, field_of_view,
      max_range, latency, dropouts, wrong_ids, errors]
  Smoothed:
    attributes: [calibration, iterations, outliers, stages, status, track]
    calls:
      __init__: [track, calibration, status, iterations, stages, outliers]
    fields: [track, calibration, status, iterations, stages, outliers]
  Smoother:
    attributes: [config, landmarks]
    bases: [Estimator]
    calls:
      __init__: [landmarks, config=None]
      add_observations: [t, observations, sensor=None]
      add_odometry: [t, x, y, yaw]
      add_velocity: [t, v, omega, '*', hold=None]
      horizon: []
      odometry_pose: [t]
      relocalize: []
      report: []
      reset: []
      set_pose: [t, pose, covariance=None]
      set_sensor_pose: [pose, sensor=None]
      smooth: []
      update: [now]
      velocity: [t]
  Solution:
    attributes: [cost, covariance, iterations, noises, parameters, states, status, weights]
    bases: [tuple]
    calls:
      __init__: [status, iterations, cost, states, parameters, covariance, noises, weights]
    unpacks to: [status, iterations, cost, states, parameters, covariance, noises, weights]
  Solver:
    calls:
      __init__: [model, options=None]
      covariances: [problem, solution]
      solve: [problem, guess=None]
  StateEstimate:
    attributes: [cost, covariance, iterations, parameters, state, status]
    bases: [tuple]
    calls:
      __init__: [state, parameters, covariance, status, iterations, cost]
    unpacks to: [state, parameters, covariance, status, iterations, cost]
  Status:
    values: {CONVERGED: 0, MAX_ITERATIONS: 1, NOT_FINITE: 4, SINGULAR: 3, STALLED: 2}
  SystematicError:
    attributes: [name, sigma, value]
    bases: [tuple]
    calls:
      __init__: [name, value, sigma]
    unpacks to: [name, value, sigma]
  Tick:
    attributes: [command, odometry, scans, t, truth, twist]
    bases: [tuple]
    calls:
      __init__: [t, truth, odometry, twist, command, scans]
    unpacks to: [t, truth, odometry, twist, command, scans]
  config_from_parameters:
    calls:
      __call__: [values]
  main:
    calls:
      __call__: [argv=None]
  read_landmarks:
    calls:
      __call__: [file]
  read_parameters:
    calls:
      __call__: [file, node='mhe_node']

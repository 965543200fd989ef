/**:
  ros__parameters:
    landmarks_file: landmarks.csv
    initial_pose:
    - 0.0
    - 0.0
    - 0.8
    motion.forward_noise: 0.03
    motion.lateral_noise: 0.01
    motion.turn_noise: 0.05
    sensor.model: onboard
    sensor.pose:
    - 0.15
    - 0.0
    - 0.0
    sensor.range_sigma: 0.05
    sensor.bearing_sigma: 0.02

# The estimator in the scenario `landmarks`: a field of landmarks, seen from the robot.
# There is no initial_pose: it finds the robot wherever that has got to.
/**:
  ros__parameters:
    landmarks_file: maps/landmarks.csv
    motion:
      forward_noise: 0.03
      lateral_noise: 0.01
      turn_noise: 0.05
    sensor:
      model: onboard
      pose: [0.15, 0.0, 0.0]
      range_sigma: 0.05
      bearing_sigma: 0.02

# The estimator in the scenario `warehouse`: a laser, and reflectors that carry no ids.
# There is no initial_pose, and no threshold of intensity: it finds both.
/**:
  ros__parameters:
    landmarks_file: maps/warehouse.csv
    motion:
      forward_noise: 0.02
      lateral_noise: 0.01
      turn_noise: 0.02
    sensor:
      topic: scan
      type: sensor_msgs/msg/LaserScan
      pose: [0.2, 0.0, 0.0]
      range_sigma: 0.02
      bearing_sigma: 0.005
      scan:
        radius: 0.05

# To set a robot up by hand; `mhe-ros init` writes such a file. docs/parameters.md lists all.
/**:
  ros__parameters:
    landmarks_file: maps/landmarks.csv  # your map, relative to this file
    # initial_pose: [0.0, 0.0, 0.0]     # without it, the pose is searched for
    motion:
      source: odom                      # or cmd_vel
    sensor:
      topic: observations               # for other message types, see sensors/
      range_sigma: 0.1                  # m
      bearing_sigma: 0.035              # rad
      camera: false

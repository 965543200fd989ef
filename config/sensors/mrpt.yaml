# Range and bearing from MRPT. The message's sensor_pose_on_robot and pitch are used too.
/**:
  ros__parameters:
    sensor:
      topic: landmark
      type: mrpt_msgs/msg/ObservationRangeBearing
      camera: false
      fields:
        items: sensed_data
        id: id
        range: range
        bearing: yaw

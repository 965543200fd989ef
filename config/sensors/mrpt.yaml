# Range and bearing from MRPT.
/**:
  ros__parameters:
    sensor:
      topic: landmarks
      type: mrpt_msgs/msg/ObservationRangeBearing
      camera: false
      fields:
        items: sensed_data
        id: id
        range: range
        bearing: yaw

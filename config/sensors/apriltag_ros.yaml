# AprilTags from apriltag_ros, which publishes their poses on TF, as frames such as tag36h11:7.
/**:
  ros__parameters:
    sensor:
      topic: /tf
      type: tf2_msgs/msg/TFMessage
      camera: true

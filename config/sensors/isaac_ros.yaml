# AprilTags from isaac_ros_apriltag.
/**:
  ros__parameters:
    sensor:
      topic: tag_detections
      type: isaac_ros_apriltag_interfaces/msg/AprilTagDetectionArray
      camera: true
      fields:
        items: detections
        id: id
        position: pose.pose.pose.position

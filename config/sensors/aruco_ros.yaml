# ArUco markers from aruco_ros's marker_publisher. The topic begins with that node's name.
/**:
  ros__parameters:
    sensor:
      topic: marker_publisher/markers
      type: aruco_msgs/msg/MarkerArray
      camera: true
      fields:
        items: markers
        id: id
        position: pose.pose.position

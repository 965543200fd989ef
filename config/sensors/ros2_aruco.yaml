# ArUco markers from ros2_aruco, whose ids and poses are two lists.
/**:
  ros__parameters:
    sensor:
      topic: aruco_markers
      type: ros2_aruco_interfaces/msg/ArucoMarkers
      camera: true
      fields:
        items: poses
        id: marker_ids
        position: position

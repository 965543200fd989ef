# ArUco markers from aruco_opencv.
/**:
  ros__parameters:
    sensor:
      topic: aruco_detections
      type: aruco_opencv_msgs/msg/ArucoDetection
      camera: true
      fields:
        items: markers
        id: marker_id
        position: pose.position

# AprilTags as range and bearing, as on the TurtleBot3 of docs/recordings.md.
/**:
  ros__parameters:
    sensor:
      topic: camera/landmarks
      type: landmark_msgs/msg/LandmarkArray
      camera: true
      fields:
        items: landmarks
        id: id
        range: range
        bearing: bearing

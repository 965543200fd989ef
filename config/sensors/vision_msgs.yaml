# 3D detections whose id is a landmark's name. The camera's pose comes from /tf_static.
/**:
  ros__parameters:
    sensor:
      topic: detections
      type: vision_msgs/msg/Detection3DArray
      camera: true
      fields:
        items: detections
        id: id
        position: bbox.center.position

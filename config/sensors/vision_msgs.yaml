# 3D detections whose id, or else whose first class, is a landmark's name.
/**:
  ros__parameters:
    sensor:
      topic: detections
      type: vision_msgs/msg/Detection3DArray
      camera: true
      fields:
        items: detections
        id: id|results.0.hypothesis.class_id
        position: bbox.center.position

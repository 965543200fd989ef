"""The two public TurtleBot3 bags, and the settings that docs/recordings.md gives for them."""

BAG_2024 = "turtlebot3/rosbag2_2024_11_20-10_02_21"
BAG_2025 = "turtlebot3/rosbag2_2025_11_25-15_11_34"
PARAMETERS = """
/**:
  ros__parameters:
    landmarks_file: map.yaml
    initial_pose: [0, 0.77, 0]
    sensor:
      topic: camera/landmarks
      type: landmark_msgs/msg/LandmarkArray
      fields: {items: landmarks}
      camera: true
"""


def write_settings(data, folder):
    """The map lists nine ids for eight positions; the last id is the one too many."""
    original = (data / "turtlebot3/landmarks_2025.yaml").read_text()
    (folder / "map.yaml").write_text(original.replace(", 8]", "]"))
    (folder / "params.yaml").write_text(PARAMETERS)
    return folder / "params.yaml"

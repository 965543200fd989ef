"""Every parameter once, with its limits and its ROS name."""

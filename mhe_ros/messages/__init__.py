"""From ROS messages to the estimator, by field names alone: for the node and for bags."""

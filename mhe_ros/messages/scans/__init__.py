"""Finds landmarks in a laser scan: reflectors by their intensity, or poles by their shape."""

from .detector import SCAN, Detections, ScanDetector

__all__ = ["SCAN", "Detections", "ScanDetector"]

"""Evaluating MediaPipe's TFLite networks in numpy."""

from .network import Network

__all__ = ["Network"]

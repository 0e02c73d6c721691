"""madmom's published networks, run through ONNX Runtime because its own numpy code is far slower."""

"""The networks, in PyTorch. Users run their ONNX exports."""

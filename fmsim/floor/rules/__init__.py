"""One module for each rule of the shop. Each has a class `OnFloor`, which is a `FloorRule`."""

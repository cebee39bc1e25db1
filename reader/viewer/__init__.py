"""What is on the screen, and where: pure models that the kiosk draws and its tools change."""

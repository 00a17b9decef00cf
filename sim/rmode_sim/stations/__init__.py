"""Simulated stations of either engine, and the virtual boards that put them on a serial port."""

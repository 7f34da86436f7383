"""What figures are made of: the sheet, colour scales, maps, sections and panels of data."""

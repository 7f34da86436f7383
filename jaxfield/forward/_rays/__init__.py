"""Travel times along rays."""

"""An analytic field from scattered stations, by layers of least norm below them."""

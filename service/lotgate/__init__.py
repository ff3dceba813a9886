"""Release control for wafer fabs and job shops.

The public Python surface is `lotgate.client`, `lotgate.v1` and the names in
`lotgate.factory.__all__`. Every other module may change in any release.
"""

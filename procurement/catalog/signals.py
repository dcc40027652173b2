from django.dispatch import Signal

# Somebody has given products a new opening stock. Its arguments are `workspace`, and `units` by product code.
opening_stock_entered = Signal()
# Sent with `workspace` and `product_ids` when somebody has changed the rows of those products' lots.
lots_entered = Signal()

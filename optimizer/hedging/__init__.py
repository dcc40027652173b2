"""One plan for several futures: the plan whose expected objective is least."""

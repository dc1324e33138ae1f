"""The two methods of the thesis's section 5.5. An evaluation is one move tried."""

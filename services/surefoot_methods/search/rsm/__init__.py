"""Response surface methodology: designs, polynomial fits, and the automated search built on them."""

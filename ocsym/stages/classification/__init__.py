"""The Classification stage: the values of the parameters and functions at which a problem has more laws."""

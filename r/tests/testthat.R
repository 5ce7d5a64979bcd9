library(testthat)
library(sdsim)

test_check("sdsim")

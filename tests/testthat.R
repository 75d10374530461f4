library(testthat)
library(atune)

test_check("atune")

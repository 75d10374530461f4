library(testthat)
library(atune)

test_check("atune", filter = Sys.getenv("ATUNE_TEST_FILTER"))

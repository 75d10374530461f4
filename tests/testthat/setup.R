# devtools::test() loads the sources and installs nothing. Workers and other new R processes need an
# installed package, so they get a temporary one that is made of the same sources and library.
if (exists(".__DEVTOOLS__", asNamespace("atune"), inherits = FALSE)) {
  local({
    sources <- getNamespaceInfo("atune", "path")
    home <- withr::local_tempdir(.local_envir = teardown_env())
    flags <- c("--no-libs", "--no-configure", "--no-docs", "--no-test-load")
    callr::rcmd("INSTALL", c("-l", home, flags, sources), fail_on_status = TRUE)
    libs <- file.path(home, "atune", "libs", .Platform$r_arch)
    dir.create(libs, recursive = TRUE)
    file.copy(file.path(sources, "src", paste0("atune", .Platform$dynlib.ext)), libs)
    withr::local_libpaths(home, "prefix", .local_envir = teardown_env())
    paths <- paste(.libPaths(), collapse = .Platform$path.sep)
    withr::local_envvar(R_LIBS = paths, .local_envir = teardown_env())
  })
}

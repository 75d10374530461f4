# Trims vendored crates to what a build needs, and credits their authors in inst/AUTHORS.
# Usage: Rscript credits.R PACKAGE VENDOR

package <- commandArgs(trailingOnly = TRUE)[1]
vendor <- commandArgs(trailingOnly = TRUE)[2]
cargo <- function(...) {
  manifest <- file.path(package, "src/rust/Cargo.toml")
  system2("cargo", c(..., "--locked", "--all-features", "--manifest-path", manifest), stdout = TRUE)
}

crates <- jsonlite::fromJSON(cargo("metadata", "--format-version", "1"))$packages
crates <- crates[!is.na(crates$source), ]
tree <- cargo("tree", "--edges", "normal,build", "--target", "all", "--prefix", "none")
used <- paste0(crates$name, " v", crates$version) %in% sub("^(\\S+ \\S+).*", "\\1", tree)

for (i in seq_len(nrow(crates))) {
  home <- file.path(vendor, paste0(crates$name[i], "-", crates$version[i]))
  files <- list.files(home, recursive = TRUE, all.files = TRUE)
  # Cargo reads the manifest of every locked crate, even of one that only tests use.
  needed <- files %in% c("Cargo.toml", "src/lib.rs", "build.rs", ".cargo-checksum.json") |
    grepl("^(LICEN[CS]E|COPYRIGHT)", files)
  if (used[i]) needed <- needed | !grepl("^(tests|benches|examples)/|^Cargo.lock$", files)
  unlink(file.path(home, files[!needed]))
  checksum <- file.path(home, ".cargo-checksum.json")
  sum <- jsonlite::fromJSON(checksum)$package
  writeLines(sprintf("{\"files\": {}, \"package\": \"%s\"}", sum), checksum)
}

crates <- crates[used, ]
authors <- vapply(crates$authors, function(names) toString(sub(" *<.*", "", names)), "")
authors <- ifelse(nzchar(authors), authors, paste("the", crates$name, "developers"))
writeLines(c(
  "The source package bundles these Rust crates. Each has its licence in src/rust/vendor.tar.xz.",
  "",
  paste0(crates$name, " ", crates$version, " (", crates$license, "): ", authors)
), file.path(package, "inst", "AUTHORS"))
cat(
  "Copyright: The bundled Rust crates belong to their authors; see inst/AUTHORS.\n",
  file = file.path(package, "DESCRIPTION"), append = TRUE
)

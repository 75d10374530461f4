# Only newer versions of these packages have these generics. NAMESPACE cannot say so: an older
# version would fail to load.
.onLoad <- function(libname, pkgname) {
  register_if_defined("ggeffects", "get_predictions", ggeffects_predictions)
  register_if_defined("insight", "null_model", null_model_method)
  register_if_defined("rstantools", "loo_epred", loo_epred_method)
}

register_if_defined <- function(package, generic, method) {
  register <- function(...) {
    home <- asNamespace(package)
    if (is.function(home[[generic]]) && "UseMethod" %in% all.names(body(home[[generic]]))) {
      registerS3method(generic, "atune_fit", method, home)
    }
  }
  setHook(packageEvent(package, "onLoad"), register)
  if (isNamespaceLoaded(package)) register()
}

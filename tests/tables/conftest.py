import anndata

# Under pandas 3 every index of names is of that kind.
anndata.settings.allow_write_nullable_strings = True

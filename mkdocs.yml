site_name: ptmdb
use_directory_urls: false  # so that the site also opens from a folder
theme:
  name: readthedocs
  highlightjs: false  # it would come from the network
  collapse_navigation: true
extra_css: [hooks/style.css]
exclude_docs: |
  hooks/*.py
  __pycache__/
markdown_extensions: [tables, fenced_code]
# This adds the README, CONTRIBUTING.md, the generated references and the menu.
hooks: [docs/hooks/pages.py]
watch: [README.md, CONTRIBUTING.md]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

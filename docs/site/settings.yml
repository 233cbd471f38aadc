# Zensical's settings. docs/build.py fills in the checkout's path, and adds the table of contents.
site_name: jaxmos
docs_dir: pages
use_directory_urls: false  # so that the pages open from a folder, without a server
theme:
  font: false  # The theme's fonts would come from the network.
  features: [content.code.copy, navigation.footer]
extra_css: [docs/site/extra.css]
validation:
  invalid_links: true
  invalid_link_anchors: true
markdown_extensions:
  - admonition
  - attr_list
  - tables
  - toc: {permalink: true}
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: ["CHECKOUT"]
          options:
            docstring_style: google
            # One line may describe several arguments, as `w, l:` does. tests/docs/test_docstrings.py checks the names.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false, returns_multiple_items: false, returns_named_value: false}
            docstring_section_style: list
            extensions: ["CHECKOUT/docs/site/docstrings.py"]
            filters: ["!^_", "!^(bounds_for|size_terms|checked|stored_card)$"]  # Those four are internal too.
            heading_level: 2
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false

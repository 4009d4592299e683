# Each target sets up what it needs in .venv. WITH_UV=1 does so faster, but uv ignores pip's settings.
PYTHON ?= python3
BIN := .venv/bin
CORE := .venv/core
DOCS := .venv/docs
INSTALLED := .venv/installed
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
PACKAGES = --constraint constraints.txt --editable '.$(EXTRAS)'

# Only what is imported gets compiled, and once: without bytecode, every start takes seconds more.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo docs test test-slow lint types linked bench reference pins clean

install: $(INSTALLED)

# The demo needs only the core, and not the tools and models of the tests.
$(DOCS): EXTRAS := [docs]
$(INSTALLED): EXTRAS := [dev]
$(INSTALLED): INCLUDED := $(DOCS)
$(CORE) $(DOCS) $(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ensloc needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
ifdef WITH_UV
	$(PIP) uv && $(BIN)/uv pip install --quiet --python $(BIN)/python $(PACKAGES) || $(PIP) $(PACKAGES)
else
	$(PIP) $(PACKAGES)
endif
	touch $(CORE) $(INCLUDED) $@

demo: $(CORE)
	$(BIN)/ensloc demo

docs: $(DOCS)
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open build/site/index.html. To search it too: $(BIN)/mkdocs serve"

test: $(INSTALLED)
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "not slow"

# Three at a time, since many of these wait for a server or a queue.
test-slow: $(INSTALLED)
	$(BIN)/pytest --numprocesses 3 --dist loadgroup -m slow

lint: $(INSTALLED) linked types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PYTHONPATH=build/linked $(BIN)/lint-imports --no-cache --no-logo

types: $(INSTALLED) linked
	MYPYPATH=build/linked $(BIN)/mypy --strict --package ensloc

# The checkers do not follow the mapping of flows/ and tasks/ into the package, so they get links.
linked:
	rm -rf build/linked && mkdir -p build/linked/ensloc
	cd build/linked/ensloc && ln -s ../../../src/ensloc/* ../../../flows ../../../tasks .

bench: $(INSTALLED)
	$(PIP) --constraint constraints.txt dapper==1.7.1
	$(PIP) --no-deps pydartdiags==0.7.1  # it asks for an older pandas than it needs
	status=0; for name in kernel cycle start backlog m15 learned ring globe monsoon monsoon_climate trials refined observations_read observations_tune intervals; do \
		$(BIN)/python benchmarks/$$name.py || status=1; done; exit $$status

reference: $(INSTALLED)
	for kind in study experiment; do \
		$(BIN)/ensloc schema $$kind > src/ensloc/cli/assets/$$kind.schema.json; done
	$(BIN)/python infra/manual/write_reference.py

pins: $(INSTALLED)
	$(PIP) uv
	$(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 --extra dev \
		--no-header --no-annotate pyproject.toml --output-file constraints.txt

clean:
	rm -rf .venv build src/*.egg-info *.egg-info

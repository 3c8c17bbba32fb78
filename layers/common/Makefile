# `sam build` runs this. It makes the same layer for Lambda on any host, without Docker.

# Bytecode fits one version of Python, so this must be the runtime's.
LAYER_PYTHON ?= python3.13

# Amazon Linux 2023 has glibc 2.34. pip takes each tag literally, so older ones are named too.
PLATFORMS := 2_34 2_31 2_28 2_27 2_26 2_24 2_17

# The AWS services that functions call. botocore's other models are most of its size.
SERVICES := dynamodb kms secretsmanager sqs sts

SITE := $(ARTIFACTS_DIR)/python

# $(call install,MACHINE,FOLDER)
install = $(LAYER_PYTHON) -m pip install --quiet --disable-pip-version-check --no-warn-conflicts \
	--requirement requirements.txt --no-deps --no-compile --target "$(2)" \
	--only-binary :all: --implementation cp --python-version 3.13 \
	--platform manylinux2014_$(1) $(PLATFORMS:%=--platform manylinux_%_$(1))

.PHONY: build-CommonLayer
build-CommonLayer:
	$(call install,aarch64,$(SITE))
	$(call install,x86_64,$(SITE)-x86_64)
	$(LAYER_PYTHON) merge_machines.py "$(SITE)" "$(SITE)-x86_64"
	rm -r "$(SITE)-x86_64"
	cp -R tollgate "$(SITE)/"
	cp -R bin "$(ARTIFACTS_DIR)/"
	chmod 755 "$(ARTIFACTS_DIR)/bin/stream-runtime"

	find "$(SITE)/botocore/data" -mindepth 1 -maxdepth 1 -type d $(SERVICES:%=! -name %) \
		-exec rm -r {} +
	$(LAYER_PYTHON) trim_endpoints.py "$(SITE)/botocore/data/endpoints.json" $(SERVICES)
	find "$(SITE)" -type d \( -name __pycache__ -o -name tests \) -prune -exec rm -r {} +
# These name the host's Python. A layer that differs at all makes a deploy update every function.
	rm -rf "$(SITE)/bin" "$(SITE)"/*.dist-info/RECORD

# /opt is read-only, so Python would compile at every cold start. A zip does not keep the file
# times that ordinary bytecode is checked against.
	$(LAYER_PYTHON) -m compileall -q -j 0 --invalidation-mode unchecked-hash \
		-s "$(SITE)" -p /opt/python "$(SITE)"

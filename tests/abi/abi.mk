# The binary interface: a record of each library in a folder for each release, and the check that a
# build still honours them all. The records are for x86-64 and gcc.

ABI_DUMPS := $(LIBRARIES:%=$(BUILD)/abi/lib%.abi)

$(BUILD)/abi/%.abi: $(BUILD)/lib/%.so tests/abi/private.supp | need-abi-check
	@readelf -S $< | grep -q debug_info || { echo '$<: the ABI check needs -g' >&2; exit 1; }
	$(call say,ABI) mkdir -p $(@D) && abidw --headers-dir include --drop-private-types \
		--exported-interfaces-only --drop-undefined-syms --suppressions tests/abi/private.supp \
		--no-corpus-path --no-comp-dir-path --no-show-locs --no-elf-needed --type-id-style hash \
		--out-file $@ $<

.PHONY: abi-check abi-record
abi-check: $(ABI_DUMPS)
	@$(foreach dump,$^,$(foreach record,$(wildcard tests/abi/*/$(notdir $(dump))), \
		$(PYTHON) tests/abi/compare.py $(record) $(dump) &&)) :

# A release's records never change, so this refuses to replace any.
RELEASE := tests/abi/$(basename $(VERSION))
abi-record: $(ABI_DUMPS)
	@test ! -e $(RELEASE) || { echo '$(RELEASE) exists: raise the version first' >&2; exit 1; }
	mkdir $(RELEASE) && cp $^ $(RELEASE)

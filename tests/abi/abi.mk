# The binary interface: a record of each library, and the check that a build still honours it.
# The records are for x86-64 and gcc.

ABI_DUMPS := $(LIBRARIES:%=$(BUILD)/abi/lib%.abi)

$(BUILD)/abi/%.abi: $(BUILD)/lib/%.so tests/abi/private.supp | need-abi-check
	@readelf -S $< | grep -q debug_info || { echo '$<: the ABI check needs -g' >&2; exit 1; }
	$(call say,ABI) mkdir -p $(@D) && abidw --headers-dir include --drop-private-types \
		--exported-interfaces-only --drop-undefined-syms --suppressions tests/abi/private.supp \
		--no-corpus-path --no-comp-dir-path --no-show-locs --no-elf-needed --type-id-style hash \
		--out-file $@ $<

.PHONY: abi-check abi-record
abi-check: $(ABI_DUMPS)
	@$(foreach dump,$^,$(PYTHON) tests/abi/compare.py tests/abi/$(notdir $(dump)) $(dump) &&) :

abi-record: $(ABI_DUMPS)
	cp $^ tests/abi/

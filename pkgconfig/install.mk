# The pkg-config files, installation, and the source tarball.

PREFIX ?= /usr/local
INCLUDEDIR ?= $(PREFIX)/include
LIBDIR ?= $(PREFIX)/lib

# Programs find the library without LD_LIBRARY_PATH. The system's own directory needs no help.
RPATH_FLAG := -Wl,-rpath,$${libdir}
RPATH ?= $(if $(filter /usr /usr/,$(PREFIX)),,$(RPATH_FLAG))

# A static OpenBLAS holds Fortran code, whose run-time library may need libquadmath.
QUADMATH = $(if $(filter /%,$(shell $(CC) -print-file-name=libquadmath.a)),-lquadmath)
STATIC_LIBS = $(or $(call package_libs,--static lapacke openblas),$(LAPACK_LIBS)) $(QUADMATH) \
	-fopenmp -lm

# $(call fill_pc,PREFIX,INCLUDEDIR,LIBDIR,RPATH) is a filter that completes a template.
fill_pc = sed -e 's|@PREFIX@|$1|' -e 's|@INCLUDEDIR@|$(patsubst $1/%,$${prefix}/%,$2)|' \
	-e 's|@LIBDIR@|$(patsubst $1/%,$${prefix}/%,$3)|' -e 's|@RPATH@|$(strip $4)|' \
	-e 's|@VERSION@|$(VERSION)|' -e 's|@STATIC_LIBS@|$(strip $(STATIC_LIBS))|' \
	-e 's|@MPI_CFLAGS@|$(MPI_CFLAGS:-isystem%=-I%)|' -e 's|@MPI_LIBS@|$(MPI_LIBS)|'

# With PKG_CONFIG_PATH=build/lib/pkgconfig, programs build against the checkout.
$(BUILD)/lib/pkgconfig/%.pc: pkgconfig/%.pc.in pkgconfig/install.mk include/thetacfd.h \
		$(OBJ)/settings
	$(call say,GEN) mkdir -p $(@D) && $(call fill_pc,$(CURDIR),$(CURDIR)/include,$(abspath \
		$(BUILD)/lib),$(RPATH_FLAG) $(INSTRUMENT)) $< >$@

HEADERS := $(filter-out $(if $(WITH_MPI),,include/thetacfd_mpi%),$(wildcard include/*))
TO_INCLUDE = $(DESTDIR)$(INCLUDEDIR)
TO_LIB = $(DESTDIR)$(LIBDIR)

define install_library
	install -m 644 $(BUILD)/lib/lib$1.a $(BUILD)/lib/lib$1.so.$(VERSION) '$(TO_LIB)'
	ln -sf lib$1.so.$(VERSION) '$(TO_LIB)/lib$1.so.$(MAJOR)'
	ln -sf lib$1.so.$(MAJOR) '$(TO_LIB)/lib$1.so'
	@$(call fill_pc,$(PREFIX),$(INCLUDEDIR),$(LIBDIR),$(RPATH)) pkgconfig/$1.pc.in \
		>'$(TO_LIB)/pkgconfig/$1.pc'
	chmod 644 '$(TO_LIB)/pkgconfig/$1.pc'

endef

.PHONY: install uninstall dist
install: library
	$(if $(filter /%,$(firstword $(PREFIX))),,$(error PREFIX must be an absolute path: $(PREFIX)))
	$(if $(word 2,$(PREFIX)),$(error PREFIX must hold no space, which pkg-config cannot pass on))
	umask 022 && mkdir -p '$(TO_INCLUDE)' '$(TO_LIB)/pkgconfig'
	install -m 644 $(HEADERS) '$(TO_INCLUDE)'
	$(foreach name,$(LIBRARIES),$(call install_library,$(name)))

uninstall:
	rm -f $(patsubst include/%,'$(TO_INCLUDE)/%',$(wildcard include/*))
	rm -f $(foreach name,thetacfd thetacfd_mpi,'$(TO_LIB)/pkgconfig/$(name).pc' \
		$(patsubst %,'$(TO_LIB)/lib$(name).%',a so so.$(MAJOR) so.$(VERSION)))

DIST := thetacfd-$(VERSION)
DIST_FILES := $(wildcard Makefile README.md LICENSE include lib src examples tests docs pkgconfig .ci \
	.clang-format .clang-tidy .flake8 .gitignore)

dist:
	@mkdir -p $(BUILD)
	tar -czf $(BUILD)/$(DIST).tar.gz --transform 's|^|$(DIST)/|S' --sort=name --owner=0 --group=0 \
		--numeric-owner --exclude=__pycache__ $(DIST_FILES)

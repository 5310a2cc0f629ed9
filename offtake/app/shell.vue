<template>
  <div class="compiling" role="status">
    <p v-if="compiling">Offtake is compiling its simulation code for this computer. That happens
      once and can take a minute. Results will follow, and you can read on meanwhile.</p>
  </div>
</template>

<script>
// Solara's own page names no language, and forbids zooming.
module.exports = {
  mounted() {
    document.documentElement.lang = "en";
    document.querySelector("meta[name=viewport]").content = "width=device-width, initial-scale=1";
  },
};
</script>

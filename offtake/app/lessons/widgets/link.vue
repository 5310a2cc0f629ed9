<template>
  <div class="link">
    <v-btn outlined @click="copy"><v-icon left>mdi-link-variant</v-icon>Copy link</v-btn>
    <small role="status">{{ said || "It opens this page with these sliders and this seed." }}</small>
  </div>
</template>

<script>
module.exports = {
  data() { return { said: "" }; },
  watch: {
    // The address is replaced, so that Back leaves the page and does not undo each slider.
    query: {
      immediate: true,
      handler(query) {
        this.said = "";
        history.replaceState(history.state, "", location.pathname + "?" + query);
      },
    },
  },
  methods: {
    async copy() {
      const link = location.origin + location.pathname + "?" + this.query;
      try {
        await navigator.clipboard.writeText(link);
        this.said = "Copied: " + link;
      } catch (refusal) {
        this.said = "Copy this: " + link;
      }
    },
  },
};
</script>
